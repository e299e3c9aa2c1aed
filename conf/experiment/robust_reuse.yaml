# @package _global_
defaults:
  - /scenario: regression
  - /method: [lasso, logistic]

replicates: 500
experiment:
  title: Type 1 error when the law of X is estimated from the tested rows
  parameters: {law: reuse}
  sweep: {parameter: n, label: Rows n, values: [100, 200, 400, 800], log: true}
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
      checks: [{methods: [crrt_*], pool: [panels, methods], at_most: 0.075}]
    - text: dCRT holds a level of about 0.05 at every n (at most 0.075, averaged over panels and methods).
      checks: [{methods: [dcrt_*], pool: [panels, methods], at_most: 0.075}]
