"""Reading and stepping a RailEnv: state, fleet, actions and rewards."""
