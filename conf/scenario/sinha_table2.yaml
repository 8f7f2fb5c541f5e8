# @package _global_
# simstudy scenario=sinha_table2
defaults: [sinha_table1, _self_]
title: "Sinha and Yoo (2013), Table 2: rejection rates at the 5% level when W = 0.5 + 0.75 X + U"
params: {delta_1: 0.75}
