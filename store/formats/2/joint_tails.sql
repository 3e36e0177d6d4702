ALTER TABLE joint_tails ADD COLUMN adjusted_probability DOUBLE;
ALTER TABLE joint_tails ADD COLUMN adjusted_lower DOUBLE;
ALTER TABLE joint_tails ADD COLUMN adjusted_upper DOUBLE;
ALTER TABLE joint_tails ADD COLUMN adjusted_rate DOUBLE;
ALTER TABLE joint_tails ADD COLUMN adjusted_return_period DOUBLE;
