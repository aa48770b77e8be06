title: Bismut, Luque & Straub, optimal prioritization of inspections in structural systems
notes:
  - Much of this case is assumed, so this sets our findings beside the paper's and is no reproduction.
  - The paper finds that η = 1 saves about 10% over η = 0, most of it in the risk of failure.
grids:
  - case: zayas-frame
    histories: 200
    best: {interval: 10, threshold: 1e-3, count: 4}
