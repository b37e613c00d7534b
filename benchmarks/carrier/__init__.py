"""The carrier lab: the shipped Asterisk files against Kamailio and rtpengine, over a bad network."""
