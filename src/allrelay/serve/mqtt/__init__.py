"""`serve --mqtt`: a plant in real time, on JMRI's topics. Only `broker` needs paho-mqtt."""
