"""The models of the synthetic data sets. Each gives its `truth`, and can `simulate` data from that."""
