format: 1
extends: [k-out-of-n-100, parts/correlated.yaml]
title: 95-out-of-100 system, correlated
