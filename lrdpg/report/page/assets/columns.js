// How the columns of the tables are shown, and what they mean.

const STABILITY =
  "How often a node stays with its cluster when the fit is repeated on slightly changed edges";

const LEVEL_COLUMNS = [
  { key: "level", title: "Level", format: whole },
  { key: "k", title: "Clusters", format: whole, hint: "Without the islands, which are small components" },
  { key: "evidence", title: "Evidence", format: whole, hint: "The log of the odds against no clusters" },
  { key: "stability", title: "Stability", format: decimals(2), hint: "The mean over all nodes" },
  { key: "remark", title: "Remark" },
];
const CLUSTER_COLUMNS = [
  { key: "size", title: "Size", format: whole },
  { key: "size_side0", title: "First side", format: whole },
  { key: "size_side1", title: "Second side", format: whole },
  {
    key: "leading_members",
    title: "Leading members",
    hint: "Those with most edges, or weight, inside the cluster",
  },
  { key: "marker_features", title: "Marked by", hint: "The features that most set the cluster apart" },
  {
    key: "feature_share",
    title: "From features",
    format: decimals(2),
    hint: "0: the graph alone holds it together. 1: the features alone",
  },
  { key: "dominant_label", title: "Main label", hint: "The commonest known label" },
  {
    key: "label_share",
    title: "Share",
    format: decimals(2),
    hint: "Of the labelled members, those with the main label",
  },
  { key: "stability", title: "Stability", format: decimals(2), hint: `${STABILITY}: the members' mean` },
  { key: "density", title: "Density", format: significant, hint: "The share of its pairs that are joined" },
  {
    key: "conductance",
    title: "Conductance",
    format: decimals(2),
    hint: "The share of its edges' ends that lead out: 0 is an island",
  },
  { key: "nearest_clusters", title: "Nearest", hint: "The clusters that it shares most edges with" },
];

const MEMBER_COLUMNS = [
  { key: "node", title: "Member" },
  { key: "degree", title: "Degree", format: whole, hint: "Its number of neighbours" },
  { key: "stability", title: "Stability", format: decimals(2), hint: STABILITY },
  { key: "label", title: "Label" },
];

const RUN_COLUMNS = [
  { key: "dataset", title: "Dataset" },
  { key: "method", title: "Method" },
  { key: "status", title: "Status" },
  { key: "nodes", title: "Nodes", format: whole },
  { key: "edges", title: "Edges", format: whole },
  { key: "d", title: "d", format: whole, hint: "Dimensions" },
  { key: "k", title: "k", format: whole, hint: "Clusters" },
  { key: "seed", title: "Seed", format: String },
  { key: "modularity", title: "Modularity", format: decimals(3) },
  {
    key: "ami",
    title: "AMI",
    format: decimals(3),
    hint: "Adjusted mutual information with the labels: 0 is chance, 1 is perfect",
  },
  {
    key: "ari",
    title: "ARI",
    format: decimals(3),
    hint: "Adjusted Rand index with the labels: 0 is chance, 1 is perfect",
  },
  {
    key: "normalized_jaccard",
    title: "Jaccard",
    format: decimals(3),
    hint: "Normalized Jaccard index with the labels: 1 is perfect",
  },
  {
    key: "misclassified",
    title: "Misclassified",
    format: whole,
    hint: "Nodes left over by the best matching of clusters to labels",
  },
  { key: "auc", title: "AUC", format: decimals(3), hint: "Of held-out edges: 0.5 is chance, 1 is perfect" },
  { key: "log_loss", title: "Log-loss", format: significant, hint: "Of held-out pairs: lower is better" },
  { key: "log_likelihood", title: "Log-likelihood", format: whole },
];
