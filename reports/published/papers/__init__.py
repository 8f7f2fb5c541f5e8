"""For each paper, its declared readings, checks and conclusions, and the closed forms that its checks need."""
