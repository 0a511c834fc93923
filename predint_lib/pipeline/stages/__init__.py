"""What each rule runs: read the stage before, call the computation, write one bundle."""
