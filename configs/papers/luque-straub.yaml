title: Luque & Straub, risk-based planning of inspections using influence diagrams
notes:
  - The paper samples its transition matrix. Its costs lie 4 to 5% above our midpoint matrix, and 4% below a matrix that is uniform within bins.
  - Its periodic years are rounded to the nearest, although its Eq. 8 rounds down.
  - Its threshold β = 3.34 does not give its tabled years, so those years are costed as they stand.
rows:
  - {row: "periodic, as tabled", case: fatigue-element, spec: "schedule:times=[2,4,6,9,11,13]", paper: 14.91}
  - {row: "reliability threshold, as tabled", case: fatigue-element, spec: "schedule:times=[2,4,6,8,10,13]", paper: 14.70}
  - {row: "SPU, as tabled", case: fatigue-element, spec: "schedule:times=[1,2,4,5,7,9]", paper: 14.05}
  - {row: exhaustive search, case: fatigue-element, spec: exhaustive, paper: 13.97}
  - {row: SPU on the last inspection, case: fatigue-element, spec: spu-last-inspection, paper: 13.75}
