# @package _global_
scenario: {nothing: {_target_: coin.nothing}}
method: {toss: {_target_: coin.toss}}
experiment:
  title: The driver alone
  sweep: {parameter: size, values: [1]}
  panels: {coin: {scenario: nothing, methods: [toss]}}
