format: 1
extends: [k-out-of-n-50, parts/correlated.yaml, parts/campaign.yaml]
title: 48-out-of-50 system, correlated, campaign cost
