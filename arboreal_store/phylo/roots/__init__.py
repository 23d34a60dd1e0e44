"""Networks with several roots from distances or from gene families, without a clock."""
