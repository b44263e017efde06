$schema: "https://json-schema.org/draft/2020-12/schema"
description: >-
  An lrdpg config. lrdpg/pipeline/schema.py adds the readers' options, the simulators' and the names of the
  methods from the code that owns them. A single value may stand wherever a list is allowed.
type: object
properties:
  outdir:
    description: The folder for all results.
    type: string
    minLength: 1
    default: results
  datasets:
    description: A list of datasets, or the path of a sheet, of a folder or a glob.
    type: [array, string]
  shard_size:
    description: The most small graphs that one job serves. 1 gives every graph its own jobs.
    type: integer
    minimum: 1
    default: 48
  pool:
    description: Also cluster the mean of all graphs, as the dataset pooled. compare implies it.
    type: boolean
  compare:
    description: The sheet's column that holds each graph's group. The groups are compared.
    type: string
    minLength: 1
  compare_blocks:
    description: The sheet's column of pairs or sites. Groups are shuffled only within them.
    type: string
    minLength: 1
  compare_permutations:
    description: How many shuffles the test makes. Left out, it is chosen.
    type: integer
    minimum: 19
  compare_allow:
    description: What two graphs may differ in without counting as different. Left out, none.
    enum: [none, density, degrees]
  compare_unmatched:
    description: What becomes of nodes that only one of two graphs has. Left out, drop.
    enum: [drop, keep]

$defs:
  # What one dataset is.
  source:
    name:
      description: The dataset's folder in outdir. Left out, it is the file's stem.
      type: string
      minLength: 1
    path:
      description: A graph file, a folder of graph files, or a glob.
      type: string
      format: path
      minLength: 1
    layers:
      description: Several graph files, or a glob, fitted together as the layers of one graph.
      type: array
      minItems: 1
      items: {type: string, format: path, minLength: 1}
    builtin:
      description: A graph that ships with networkx.
      enum: [karate]
    mean_of_all:
      description: This dataset is the mean of the others. `pool` adds one; list it to give it a name or settings.
      type: boolean

  # Allowed in a dataset, and at the top level for all datasets.
  settings:
    methods:
      description: The methods to run.
      type: array
      minItems: 1
      items: {}
      default: auto
    k:
      description: The number of clusters; auto estimates it, none skips clustering. Several values make a sweep.
      type: array
      minItems: 1
      items:
        anyOf: [{type: integer, minimum: 1}, {enum: [auto, none]}]
      default: auto
    d:
      description: The dimension of the positions; auto chooses it. Several values make a sweep.
      type: array
      minItems: 1
      items:
        anyOf: [{type: integer, minimum: 1}, {enum: [auto]}]
      default: auto
    seed:
      description: The random seed of the fit. Several values make a sweep.
      type: array
      minItems: 1
      items: {type: integer, minimum: 0, maximum: 4294967295}
      default: 0
    level:
      description: >-
        Which of the nested levels gives the clusters, from 0, the coarsest. Left out, it is chosen.
      type: integer
      minimum: 0
    min_size:
      description: The nodes of a smaller cluster get none, unless most of their weight is in one neighbour.
      type: integer
      minimum: 1
    max_size:
      description: A larger cluster gives way to its parts.
      type: integer
      minimum: 1
    known:
      description: >-
        Some nodes' groups, such as an earlier clusters.tsv. The others join those groups or form new clusters.
      type: [string, object]
      format: path
      minLength: 1
    annotations:
      description: The nodes' terms, as GMT, GAF or a table. Each cluster is tested for them, and named by its best.
      type: [string, object]
      format: path
      minLength: 1
    display_names:
      description: Names to show in place of the ids, from a table such as STRING's protein.info, or a node attribute.
      type: [string, object]
      format: path
      minLength: 1
    display_names_attribute:
      description: The node attribute that holds the names, where display_names would take it for a file.
      type: string
      minLength: 1
    structure:
      description: >-
        Communities are groups of nodes that link to each other; roles are groups that link alike.
      enum: [communities, roles]
      default: communities
    regression:
      description: Whether the scales are fitted on all pairs of nodes, or on a sample. auto goes by the graph's size.
      enum: [auto, exact, sampled]
      default: auto
    labels:
      description: A file of known labels, used for scores and plots only.
      type: string
      format: path
      minLength: 1
    label_attribute:
      description: The node attribute of the graph file that holds known labels.
      type: string
      minLength: 1
    features:
      description: A table or matrix with a row for each node. The clusters then follow both it and the edges.
      type: string
      format: path
      minLength: 1
    trials:
      description: Read the weights as counts of successes out of this many trials, and fit the binomial model.
      type: integer
      minimum: 1
    holdout:
      description: The share of edges to hold out of a second fit, which scores link prediction.
      type: number
      exclusiveMinimum: 0
      exclusiveMaximum: 1
    predict_links:
      description: Predict this many missing edges for each node, with their probabilities and reasons.
      type: integer
      minimum: 1
    missing_links:
      description: List this many missing edges for each node by the model alone. `predict_links` finds more.
      type: integer
      minimum: 1
    pairs:
      description: A file of node pairs whose edge probabilities are wanted.
      type: string
      format: path
      minLength: 1
    new_nodes:
      description: A file of edges from new nodes to known ones. The new nodes are placed and clustered.
      type: string
      format: path
      minLength: 1
    new_features:
      description: The features of new nodes, with the columns of `features`.
      type: string
      format: path
      minLength: 1
    export:
      description: Also write positions and clusters as csv, graphml or both.
      type: array
      items: {enum: [csv, graphml]}
