format: 1
extends: [k-out-of-n-50, parts/campaign.yaml]
title: 48-out-of-50 system, campaign cost
