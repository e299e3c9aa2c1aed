# @package _global_
defaults:
  - /scenario: real
  - /method: [auto, yardsticks]

replicates: 200
experiment:
  title: The default test on real covariates, with the law of X estimated
  sweep: {parameter: column, label: The column that is x, values: [0], ordered: false}
  under_null: {panels: ["*_linear", "*_quadratic", rough, binary]}
  panels:
    diabetes_linear: &diabetes
      scenario: real_linear
      parameters: {dataset: diabetes}
      methods: [crrt_auto]
      values: [0, 1, 2, 3, 4, 5, 6, 7, 8, 9]
    diabetes_quadratic: {<<: *diabetes, scenario: real_quadratic}
    wine_linear: &wine
      scenario: real_linear
      parameters: {dataset: wine}
      methods: [crrt_auto]
      values: [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12]
    wine_quadratic: {<<: *wine, scenario: real_quadratic}
    breast_cancer_linear: &breast_cancer
      scenario: real_linear
      parameters: {dataset: breast_cancer}
      methods: [crrt_auto]
      values: [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20, 21, 22,
               23, 24, 25, 26, 27, 28, 29]
    breast_cancer_quadratic: {<<: *breast_cancer, scenario: real_quadratic}
    digits_linear: &digits
      scenario: real_linear
      parameters: {dataset: digits, most_rows: 300}
      methods: [crrt_auto]
      values: [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20, 21, 22,
               23, 24, 25, 26, 27, 28, 29, 30, 31, 32, 33, 34, 35, 36, 37, 38, 39, 40, 41, 42,
               43, 44, 45, 46, 47, 48, 49, 50, 51, 52, 53, 54, 55, 56]
    digits_quadratic: {<<: *digits, scenario: real_quadratic}
    iris_linear: &iris
      scenario: real_linear
      parameters: {dataset: iris}
      methods: [crrt_auto]
      values: [0, 1, 2, 3]
    iris_quadratic: {<<: *iris, scenario: real_quadratic}
    linnerud_linear: &linnerud
      scenario: real_linear
      parameters: {dataset: linnerud}
      methods: [crrt_auto]
      values: [0, 1, 2]
    linnerud_quadratic: {<<: *linnerud, scenario: real_quadratic}
    # From here on, x is a column drawn at random, and the data sets go along the axis.
    rough: &each
      scenario: real_rough
      parameter: dataset
      values: [diabetes, wine, breast_cancer, digits, iris, linnerud]
      methods: [crrt_auto]
    binary: {<<: *each, scenario: real_binary}
    # An expected t statistic of 2.8 gives the t test a power of about 0.8.
    power_gaussian: &power
      <<: *each
      scenario: real_linear
      parameters: {effect: 2.8, gaussian: true}
      methods: [crrt_auto, t_test]
    power_real: {<<: *power, parameters: {effect: 2.8}}
  claims:
    - text: Averaged over the columns, the error is at most 0.07 on every data set and outcome.
      checks: [{panels: &by_column ["*_linear", "*_quadratic"], pool: [values], at_most: 0.07}]
    - text: For any one column, the error is at most 0.10.
      checks: [{panels: *by_column, at_most: 0.1}]
    - text: For rough and for binary outcomes too, the error is at most 0.07 on average.
      checks: [{panels: [rough, binary], pool: [values], at_most: 0.07}]
    - text: In the linear Gaussian model, it keeps at least 85% of the power of the t test.
      checks:
        - {panels: [power_gaussian], methods: [crrt_auto], over: {methods: [t_test]}, pool: [values], at_least: 0.85}
