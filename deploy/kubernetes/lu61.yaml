# What every environment shares. Put your own configuration here.
systems:
  IMSA:
    address: 127.0.0.1:2065
services:
  echo:
    system: IMSA
    transaction: ECHO
