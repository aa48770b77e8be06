format: 1
extends: k-out-of-n-3-campaign
horizon: 6
deterioration: {stress: {mean: 120}, discretisation: {bins: 10, first_edge: 0.1}}
