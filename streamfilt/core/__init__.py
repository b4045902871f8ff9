"""What every stage is written against: the frame, the stage and its parameters, and how stages are found."""
