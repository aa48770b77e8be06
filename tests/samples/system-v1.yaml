format: 1
extends: pipeline
title: Three hot spots
horizon: 8
start_date: 2020-01-01
deterioration: {service_life: 8, discretisation: {bins: 12, nodes: {initial_depth: 4, resistance: 5}}}
evaluation: {episodes: 400}
system:
  components: hot-spots-v1.csv
  factors: {states: 5}
