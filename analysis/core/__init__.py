"""What all queries share: links, labels, selections, bins, sums and estimates."""
