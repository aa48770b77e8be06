title: Nielsen & Sørensen, a computational framework for risk-based planning
notes:
  - Each rule runs at the paper's own parameters. Its figures for rules 5 to 12 are simulated too.
  - Monitor readings count from 0 here, so the paper's high alarm, 3, is alarm=2.
rows:
  - {row: "Table 1, strategy 0", case: wind-component, spec: "rule-0", paper: 228.2}
  - {row: "Table 1, strategy 1", case: wind-component, spec: "rule-1:count=2", paper: 85.7}
  - {row: "Table 1, strategy 5", case: wind-component, spec: "rule-5:repair_threshold=0.02", paper: 87.6}
  - {row: "Table 1, strategy 9", case: wind-component, spec: "rule-9:repair_threshold=0.4", paper: 84.4}
  - {row: "Table 1, strategy 3", case: wind-component, spec: "rule-3:interval=12,outcome=4", paper: 51.5}
  - {row: "Table 1, strategy 6", case: wind-component, spec: "rule-6:interval=12,repair_threshold=0.03", paper: 52.6}
  - {row: "Table 1, strategy 10", case: wind-component, spec: "rule-10:interval=12,repair_threshold=0.7", paper: 52.2}
  - {row: "Table 1, strategy 7", case: wind-component, spec: "rule-7:inspect_threshold=0.01,repair_threshold=0.03", paper: 50.0}
  - {row: "Table 1, strategy 8", case: wind-component, spec: "rule-8:inspect_threshold=0.01,outcome=4", paper: 51.6}
  - {row: "Table 1, strategy 11", case: wind-component, spec: "rule-11:inspect_threshold=0.35,repair_threshold=0.4", paper: 70.4}
  - {row: "Table 1, strategy 12", case: wind-component, spec: "rule-12:inspect_threshold=0.35,outcome=2", paper: 69.8}
  - {row: "Table 2, strategy 2", case: wind-component-monitored, spec: "rule-2:alarm=2", paper: 112.7}
  - {row: "Table 2, strategy 5", case: wind-component-monitored, spec: "rule-5:repair_threshold=0.03", paper: 40.5}
  - {row: "Table 2, strategy 9", case: wind-component-monitored, spec: "rule-9:repair_threshold=0.7", paper: 39.0}
  - {row: "Table 2, strategy 6", case: wind-component-monitored, spec: "rule-6:interval=120,repair_threshold=0.1", paper: 41.1}
  - {row: "Table 2, strategy 10", case: wind-component-monitored, spec: "rule-10:interval=120,repair_threshold=0.7", paper: 38.8}
  - {row: "Table 2, strategy 4", case: wind-component-monitored, spec: "rule-4:alarm=2,outcome=4", paper: 39.5}
  - {row: "Table 2, strategy 7", case: wind-component-monitored, spec: "rule-7:inspect_threshold=0.03,repair_threshold=0.03", paper: 34.9}
  - {row: "Table 2, strategy 8", case: wind-component-monitored, spec: "rule-8:inspect_threshold=0.02,outcome=4", paper: 35.5}
  - {row: "Table 2, strategy 11", case: wind-component-monitored, spec: "rule-11:inspect_threshold=0.7,repair_threshold=0.7", paper: 36.4}
  - {row: "Table 2, strategy 12", case: wind-component-monitored, spec: "rule-12:inspect_threshold=0.7,outcome=4", paper: 35.8}
