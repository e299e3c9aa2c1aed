"""How large the effect is: the test read at other effects, in numbers, words and pictures."""
