// A bent copper bar with a hole in each leg. In metres.
//
//   gmsh -3 prm/gallery/busbar.geo

SetFactory("OpenCASCADE");
Box(1) = {0, 0, 0, 0.05, 0.02, 0.04};
Box(2) = {0.004, 0, 0.004, 0.05, 0.02, 0.04};
Cylinder(3) = {0.028, 0.01, 0, 0, 0, 0.004, 0.0065};
Cylinder(4) = {0, 0.01, 0.024, 0.004, 0, 0, 0.004};
BooleanDifference(5) = {Volume{1}; Delete;}{Volume{2:4}; Delete;};

Physical Volume("copper") = {5};
Physical Surface("plus") = Surface In BoundingBox{-1, -1, 0.0399, 1, 1, 1};
Physical Surface("minus") = Surface In BoundingBox{0.0499, -1, -1, 1, 1, 1};

Mesh.MeshSizeMax = 0.0035;
Mesh.MeshSizeFromCurvature = 12;
