"""Control rules tried with the assessment itself refitted in each simulated year."""
