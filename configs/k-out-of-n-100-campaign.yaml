format: 1
extends: [k-out-of-n-100, parts/campaign.yaml]
title: 95-out-of-100 system, campaign cost
