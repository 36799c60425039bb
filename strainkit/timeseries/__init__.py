"""Models of position series: their trajectories and their noise."""
