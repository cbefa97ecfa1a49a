"""From a file or an array to the counts that the converter would have sent."""
