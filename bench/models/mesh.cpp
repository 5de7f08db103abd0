#include "mesh.hpp"
#include "choices.hpp"

int main(int argc, char** argv) {
  return bench::run<mesh::Model, bench::lookahead>(argc, argv, mesh::wire);
}
