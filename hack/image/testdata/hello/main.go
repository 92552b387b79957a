// Hello stands in for the operator, which takes minutes to compile for another platform.
package main

func main() { println("hello") }
