"""The clusters of the method `auto`. docs/reference/method.md states the algorithm.

Each module builds on those before it: labels, graph, moves, leiden, triangles, block_model, gibbs, problem,
short_cut, resolutions, selection, hierarchy and partition, whose `cluster` is the way in. nesting and ties
work on its result.

"Evidence" is always a log Bayes factor, in nats. A number that is called a choice, or is given no reason, has
no derivation. It serves on the networks and simulations of docs/reference/quality.md, on which the method was
developed.
"""
