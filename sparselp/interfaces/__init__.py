"""sparselp from other libraries. A modelling library is imported only by the module of its name."""
