"""What a link should measure: outcome probabilities, efficiency and capacity."""
