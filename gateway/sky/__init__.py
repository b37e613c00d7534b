"""What is in the air: weather reports and aircraft positions. It only informs, and is kept in memory."""
