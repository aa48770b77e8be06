format: 1
extends: [k-out-of-n-3, parts/correlated.yaml]
title: 2-out-of-3 system, correlated
