# @package _global_
scenario: {nothing: {_target_: coin.nothing}}
method:
  a: {_target_: coin.toss, number: 1}
  b: {_target_: coin.toss, number: 2}
  c: {_target_: coin.toss, number: 3}
  d: {_target_: coin.toss, number: 4}
  e: {_target_: coin.toss, number: 5}
experiment:
  title: The driver alone, with five rows to a task as in the main job
  sweep: {parameter: size, values: [1]}
  panels: {coin: {scenario: nothing, methods: [a, b, c, d, e]}}
