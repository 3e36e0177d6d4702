"""Studies of maxima and of joint tails."""
