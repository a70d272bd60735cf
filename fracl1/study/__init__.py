"""From a validated study to a result: errors, orders, diagnoses and verdicts."""
