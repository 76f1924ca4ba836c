// A wire, a steel ring around it, and air. In metres.
//
//   gmsh -2 prm/gallery/magnet.geo

SetFactory("OpenCASCADE");
Disk(1) = {0, 0, 0, 0.005};
Disk(2) = {0, 0, 0, 0.01};
Disk(3) = {0, 0, 0, 0.04};
Disk(4) = {0, 0, 0, 0.05};
BooleanFragments{Surface{1:4}; Delete;}{}

Physical Surface("wire") = {1};
Physical Surface("air") = {2, 4};
Physical Surface("steel") = {3};
Physical Curve("outside") = CombinedBoundary{Surface{:};};

Mesh.MeshSizeFromCurvature = 44;
