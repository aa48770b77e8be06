format: 1
extends: [k-out-of-n-100, parts/correlated.yaml, parts/campaign.yaml]
title: 95-out-of-100 system, correlated, campaign cost
