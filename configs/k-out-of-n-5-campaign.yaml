format: 1
extends: [k-out-of-n-5, parts/campaign.yaml]
title: 4-out-of-5 system, campaign cost
