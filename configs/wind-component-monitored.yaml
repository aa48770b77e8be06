format: 1
extends: wind-component
title: A wind turbine component, inspected and monitored
monitor: {fitted: true}
compare: [rule-0, rule-1, rule-2, rule-3, rule-4, rule-5, rule-6, rule-7, rule-8, rule-9, rule-10, rule-11, rule-12, pbvi]
