"""Makes the weights that streamfilt ships. docs/model-card.md gives the command and the recipe."""
