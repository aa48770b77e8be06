format: 1
extends: [k-out-of-n-10, parts/correlated.yaml]
title: 9-out-of-10 system, correlated
