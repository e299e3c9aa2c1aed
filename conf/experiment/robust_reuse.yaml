# @package _global_
defaults:
  - /scenario: regression
  - /method: [lasso, logistic]

replicates: 500
experiment:
  title: Type 1 error when the law of X is estimated from the tested rows
  description: >-
    x has no effect on y (β₀ = 0), so every rejection is an error. The tests are not told the law
    of X given Z. They use a scaled lasso fitted to the rows that they test.
  parameters: {law: reuse}
  sweep: {parameter: n, label: Rows n, phrase: "{} rows", values: [100, 200, 400, 800], log: true}
  under_null: {panels: ["*"]}
  panels:
    linear:
      scenario: linear
      methods: [crrt_lasso_1, crrt_lasso_2, crrt_lasso_4, dcrt_lasso_0, dcrt_lasso_12]
    logistic:
      scenario: logistic
      methods: [crrt_logistic_1, crrt_logistic_2, crrt_logistic_4, dcrt_logistic_0, dcrt_logistic_12]
  claims:
    - text: CRRT holds a level of about 0.05 at every n (at most 0.075, averaged over panels and methods).
      checks: [{methods: [crrt_*], label: the CRRT, pool: [panels, methods], at_most: 0.075}]
    - text: dCRT holds a level of about 0.05 at every n (at most 0.075, averaged over panels and methods).
      checks: [{methods: [dcrt_*], label: the dCRT, pool: [panels, methods], at_most: 0.075}]
