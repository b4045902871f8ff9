"""The single-frame filters of the textbooks and papers, one module or package each."""
