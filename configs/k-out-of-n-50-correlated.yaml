format: 1
extends: [k-out-of-n-50, parts/correlated.yaml]
title: 48-out-of-50 system, correlated
