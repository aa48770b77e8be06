format: 1
extends: [k-out-of-n-10, parts/campaign.yaml]
title: 9-out-of-10 system, campaign cost
