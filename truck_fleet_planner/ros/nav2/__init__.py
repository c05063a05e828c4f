"""The node of the Nav2 adapter. Only `node` imports `nav2_msgs`."""
