format: 1
extends: fatigue-element
title: One fatigue element, with C, m and ΔS fixed over its life
source: Luque & Straub, risk-based planning of inspections using influence diagrams, Fig. 4a
deterioration:
  discretisation: {scheme: fixed, classes: 240}
evaluation: {audit: false}
